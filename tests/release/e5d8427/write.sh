#!/bin/bash
# Made written.tar.xz. Run it in this folder with the release's `ibm` and `python` on the PATH; never with a later one.
set -euo pipefail
here=$PWD
cd "$(mktemp -d)"
cp "$here"/inputs/* .
for study in cod capped ignored; do ibm run $study.toml; done
for study in cod capped ignored; do ibm export $study.zarr $study.csv; done
ibm run later.toml && ibm export later.zarr later.csv && rm -r later.zarr
ibm stock perch-stock.toml -o perch.toml
ibm calibrate fit.toml
ibm sensitivity rank.toml
for analysis in recovery impact hcr; do ibm $analysis cod.zarr --csv > $analysis.csv; done
(cd "$here/inputs" && ls) | xargs rm fit/report.html rank/report.html
tar --create --xz --sort=name --owner=0 --group=0 --numeric-owner --mtime=@0 --file "$here/written.tar.xz" -- *
