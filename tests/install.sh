#!/bin/bash
# Installs hpcwire as users do, from a built wheel and from the git repository, into new
# environments outside the checkout. Each must run a job through to its report.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$checkout" source
"$python" -m venv wheel
"$python" -m venv git
wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
wheel/bin/pip install --quiet dist/hpcwire-*.whl
git/bin/pip install --quiet --no-compile "git+file://$checkout"
rm -rf source

for kind in wheel git; do
  $kind/bin/hpcwire run "$checkout/jobs/quick.toml" -o "out-$kind"
  test -s "out-$kind/report.html"
  test -s "out-$kind/figures/flux_ae.pdf"
  $kind/bin/hpcwire submit --dry-run -o other >/dev/null
done
echo "the wheel and the git URL work on $("$python" --version)"
