data "hierarchy_tree" "all" {
  root       = hierarchy_organization.example.name
  depends_on = [hierarchy_project.checkout, hierarchy_project.ledger, hierarchy_project.warehouse]
}

data "hierarchy_effective_permissions" "dana" {
  principal = "user:dana@example.com"
  resource  = hierarchy_project.checkout.name
}

data "hierarchy_role" "held" {
  for_each = toset(concat(["roles/owner"], [for binding in hierarchy_folder_iam_binding.engineers : binding.role]))

  name = each.key
}

locals {
  places = {
    (hierarchy_folder.engineering.name) = "Engineering"
    (hierarchy_project.checkout.name)   = "checkout-prod"
  }
}

output "tree" {
  value = data.hierarchy_tree.all.text
}

output "dana_on_checkout" {
  value = join("", flatten([
    for grant in data.hierarchy_effective_permissions.dana.grants : [
      "${grant.role} on ${local.places[grant.resource]}, ${grant.creator_default ? "as its creator" : "inherited through ${grant.member}"}\n",
      formatlist("    %s\n", sort(data.hierarchy_role.held[grant.role].permissions)),
    ]
  ]))
}
