# The projects stage: three workloads for each business unit in each environment.

locals {
  workloads = {
    for pair in setproduct(keys(local.unit_environments), ["web", "api", "data"]) :
    join("-", pair) => merge(local.unit_environments[pair[0]], { folder = pair[0] })
  }
}

resource "hierarchy_project" "workload" {
  provider = hierarchy.projects
  for_each = local.workloads

  parent        = hierarchy_folder.unit[each.value.folder].name
  project_id    = "acme-${each.key}"
  labels        = { unit = each.value.unit, environment = each.value.environment }
  creator_roles = []
  depends_on    = [hierarchy_folder_iam_binding.project_factory, hierarchy_folder_iam_binding.limited_granting]
}

# Developers edit in development, and only look elsewhere.
resource "hierarchy_project_iam_member" "developers" {
  provider = hierarchy.projects
  for_each = local.workloads

  project = hierarchy_project.workload[each.key].project_id
  role    = each.value.environment == "dev" ? "roles/editor" : "roles/viewer"
  member  = hierarchy_group.team["${each.value.unit}-devs"].member
}
