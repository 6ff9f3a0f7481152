# The foundation stage: every folder, the shared services, and the grants on folders.

locals {
  environments = { dev = "Development", stage = "Staging", prod = "Production" }
  units        = { retail = "Retail", payments = "Payments" }

  unit_environments = {
    for pair in setproduct(keys(local.units), keys(local.environments)) :
    join("-", pair) => { unit = pair[0], environment = pair[1] }
  }
}

resource "hierarchy_folder" "top" {
  provider = hierarchy.foundation
  for_each = merge(local.environments, { shared = "Shared Services", networking = "Networking" })

  parent        = hierarchy_organization.acme.name
  display_name  = each.value
  creator_roles = []
  depends_on    = [hierarchy_organization_iam_member.grant]
}

resource "hierarchy_folder" "unit" {
  provider = hierarchy.foundation
  for_each = local.unit_environments

  parent        = hierarchy_folder.top[each.value.environment].name
  display_name  = local.units[each.value.unit]
  creator_roles = []
}

resource "hierarchy_project" "shared" {
  provider = hierarchy.foundation
  for_each = toset(["logging", "monitoring", "secrets", "billing-export"])

  parent        = hierarchy_folder.top["shared"].name
  project_id    = "acme-${each.key}"
  creator_roles = []
}

resource "hierarchy_folder_iam_binding" "networking" {
  provider = hierarchy.foundation
  for_each = {
    stage  = { member = local.stages.networks, role = hierarchy_custom_role.project_factory.name }
    admins = { member = hierarchy_group.team["network-admins"].member, role = "roles/compute.networkAdmin" }
  }

  folder  = hierarchy_folder.top["networking"].name
  role    = each.value.role
  members = [each.value.member]
}

resource "hierarchy_folder_iam_binding" "project_factory" {
  provider = hierarchy.foundation
  for_each = local.environments

  folder  = hierarchy_folder.top[each.key].name
  role    = hierarchy_custom_role.project_factory.name
  members = [local.stages.projects]
}

# The projects stage may grant Viewer and Editor on projects, and nothing else.
resource "hierarchy_folder_iam_binding" "limited_granting" {
  provider = hierarchy.foundation
  for_each = local.environments

  folder  = hierarchy_folder.top[each.key].name
  role    = "roles/resourcemanager.projectIamAdmin"
  members = [local.stages.projects]

  condition {
    title      = "Viewer and Editor only"
    expression = "api.getAttribute('iam.googleapis.com/modifiedGrantsByRole', []).hasOnly(['roles/viewer', 'roles/editor'])"
  }
}

resource "hierarchy_folder_iam_binding" "unit_browsing" {
  provider = hierarchy.foundation
  for_each = local.unit_environments

  folder  = hierarchy_folder.unit[each.key].name
  role    = "roles/resourcemanager.folderViewer"
  members = [hierarchy_group.team["${each.value.unit}-devs"].member]
}

resource "hierarchy_folder_iam_member" "external_audit" {
  provider = hierarchy.foundation

  folder = hierarchy_folder.unit["payments-prod"].name
  role   = "roles/browser"
  member = "user:auditor@audit.example"

  condition {
    title      = "Audit of 2030"
    expression = "request.time >= timestamp('2030-01-01T00:00:00Z') && request.time < timestamp('2030-04-01T00:00:00Z')"
  }
}
