# The networks stage: a hub, and a shared network for each environment.

resource "hierarchy_project" "network" {
  provider = hierarchy.networks
  for_each = toset(concat(["hub", "dns", "interconnect"], keys(local.environments)))

  parent        = hierarchy_folder.top["networking"].name
  project_id    = "acme-net-${each.key}"
  creator_roles = []
  depends_on    = [hierarchy_folder_iam_binding.networking]
}
