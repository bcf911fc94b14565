#!/bin/bash
# Made written.tar.xz. Run it in this folder with the release's `ibm` on the PATH; never with a later one.
set -euo pipefail
here=$PWD
cd "$(mktemp -d)"
cp -r "$here"/inputs/* .
ibm hindcast cod-stock.toml -o cod --held-out 3
for study in ahead genes later; do ibm run $study.toml; done
for store in cod/history ahead genes later; do
    ibm export $store.zarr now.csv --force
    sha256sum < now.csv | cut -d' ' -f1 > "${store#*/}.csv.sha256"
done
ibm export genes.zarr fish.vcf --where evolution=true --replicate 1 --sample 12
(cd "$here/inputs" && ls) | xargs rm -r cod/report.html now.csv later.zarr
tar --create --xz --sort=name --owner=0 --group=0 --numeric-owner --mtime=@0 --file "$here/written.tar.xz" -- *
