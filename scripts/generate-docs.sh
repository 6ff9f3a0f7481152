#!/bin/sh
# Renders templates/, examples/ and the schema of the built provider into the folder given.
set -eu
terraform=$(sh scripts/find-terraform.sh)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cat >"$work/terraformrc" <<END
provider_installation {
  dev_overrides { "terraform.local/local/hierarchy" = "$PWD/bin" }
}
END
cp examples/provider/provider.tf "$work"

# tfplugindocs looks the schema up under the provider's short name.
TF_CLI_CONFIG_FILE="$work/terraformrc" "$terraform" -chdir="$work" providers schema -json >"$work/full.json"
sed 's|"terraform.local/local/hierarchy"|"hierarchy"|' "$work/full.json" >"$work/schema.json"

rm -rf "$1"
bin/tfplugindocs generate --provider-name hierarchy --providers-schema "$work/schema.json" --rendered-website-dir "$1" >"$work/log" 2>&1 ||
  { cat "$work/log" >&2; exit 1; }
