#!/bin/sh
# Runs examples/demo with real Terraform, in a temporary folder that it removes.
set -eu
terraform=$(sh scripts/find-terraform.sh)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

step() { printf '\n=== %s\n\n' "$1"; }

# quietly runs Terraform into a log, which is shown only if it fails.
quietly() { "$terraform" "$@" -no-color -input=false >log 2>&1 || { cat log; exit 1; }; }

step "Build the provider and install it in a local mirror"
"${MAKE:-make}" --no-print-directory -s mirror PLUGIN_DIR="$work/mirror"
cat >"$work/terraformrc" <<END
provider_installation {
  filesystem_mirror { path = "$work/mirror" }
}
END
cp examples/demo/*.tf "$work"
examples=$(pwd)/examples
cd "$work"
unset TF_DATA_DIR TF_PLUGIN_CACHE_DIR TF_WORKSPACE TF_CLI_ARGS
export TF_CLI_CONFIG_FILE="$work/terraformrc" HIERARCHY_STORE="$work/hierarchy.db" CHECKPOINT_DISABLE=1 TF_IN_AUTOMATION=1
quietly init
grep 'Installed' log

step "terraform plan: the whole new tree is checked before anything exists"
quietly plan -out=tfplan
grep -E 'will be created|^Plan:' log

step "terraform apply"
"$terraform" apply -no-color -input=false tfplan >log 2>&1 || { cat log; exit 1; }
grep '^Apply complete' log

step "The tree"
"$terraform" output -raw tree

step "Effective permissions of user:dana@example.com on checkout-prod, and where each comes from"
"$terraform" output -raw dana_on_checkout

step "A move that the plan refuses: Dana takes checkout-prod to Finance"
if "$terraform" plan -no-color -input=false -var move_checkout_to_finance=true >log 2>&1; then
  cat log
  echo "The plan should have been refused." >&2
  exit 1
fi
grep -q 'Permission denied' log || { cat log; exit 1; }
sed -n '/^Error:/,$p' log

step "A move that is allowed, with who gains and who loses: Analytics goes to Finance"
quietly plan -var move_analytics_to_finance=true
sed -n '/^Plan:/p; /^Warning: Moving/,$p' log

step "A plan written for hashicorp/google, checked against an export of its organization"
hierarchy=$(find "$work/mirror" -type f -name 'terraform-provider-hierarchy*')
export HIERARCHY_STORE="$work/export.db"
"$hierarchy" load "$examples/export/resources.json" "$examples/export/policies.json" >log
if "$hierarchy" check "$examples/check/plan.json" --dir "$examples/check" --principal user:admin@example.com >log; then
  echo "The check should have failed." >&2
  exit 1
fi
cat log
grep -q 'works only in some orders' log

step "Done. The configurations are in examples/demo and examples/check"
