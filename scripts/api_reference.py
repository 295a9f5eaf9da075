"""Make the API reference from the docstrings, with pdoc: python scripts/api_reference.py FOLDER"""

import argparse
from pathlib import Path

import pdoc

MODULES = ["ofdm_im"] + [f"ofdm_im.{name}" for name in ("ber", "convert", "hdl", "link", "testing")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    # pdoc shows an inherited member on its base's page, and our internal bases have none.
    for name in MODULES:
        for public in pdoc.doc.Module.from_name(name).classes:
            public.own_members = [
                member
                for member in public.members.values()
                if member.taken_from[0].startswith("ofdm_im") and member.name != "elaborate"
            ]
    pdoc.render.configure(docformat="google", show_source=False)
    pdoc.pdoc(*MODULES, output_directory=folder)
    print(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    main()
