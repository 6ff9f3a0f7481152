# The administrator: the organization, its groups and roles, and the first delegation.

resource "hierarchy_organization" "acme" {
  domain = "acme.example"
}

resource "hierarchy_group" "team" {
  for_each = {
    retail-devs    = ["user:rita@acme.example", "user:raj@acme.example"]
    payments-devs  = ["user:pia@acme.example", "user:paul@acme.example"]
    network-admins = ["user:nora@acme.example"]
    security       = ["user:sam@acme.example"]
  }

  org_id  = hierarchy_organization.acme.org_id
  email   = "${each.key}@acme.example"
  members = each.value
}

resource "hierarchy_group" "engineering" {
  org_id  = hierarchy_organization.acme.org_id
  email   = "engineering@acme.example"
  members = [for team in ["retail-devs", "payments-devs", "network-admins"] : hierarchy_group.team[team].member]
}

# Lets a stage manage projects without owning them or changing their policies.
resource "hierarchy_custom_role" "project_factory" {
  parent  = hierarchy_organization.acme.name
  role_id = "projectFactory"
  title   = "Project Factory"
  permissions = [
    for verb in ["create", "get", "list", "update", "delete", "undelete"] : "resourcemanager.projects.${verb}"
  ]
}

resource "hierarchy_organization_iam_member" "grant" {
  for_each = {
    foundation_folders  = { member = local.stages.foundation, role = "roles/resourcemanager.folderAdmin" }
    foundation_projects = { member = local.stages.foundation, role = hierarchy_custom_role.project_factory.name }
    security            = { member = hierarchy_group.team["security"].member, role = "roles/browser" }
    engineering         = { member = hierarchy_group.engineering.member, role = "roles/resourcemanager.organizationViewer" }
  }

  org_id = hierarchy_organization.acme.org_id
  role   = each.value.role
  member = each.value.member
}

resource "hierarchy_folder" "bootstrap" {
  parent        = hierarchy_organization.acme.name
  display_name  = "Bootstrap"
  creator_roles = []
}

resource "hierarchy_project" "bootstrap" {
  for_each = toset(["seed", "pipelines"])

  parent     = hierarchy_folder.bootstrap.name
  project_id = "acme-${each.key}"
}
