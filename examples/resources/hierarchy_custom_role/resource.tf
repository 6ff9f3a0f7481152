resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_custom_role" "auditor" {
  parent  = hierarchy_organization.example.name
  role_id = "hierarchyAuditor"
  title   = "Hierarchy Auditor"
  permissions = [
    "resourcemanager.folders.get",
    "resourcemanager.folders.getIamPolicy",
    "resourcemanager.folders.list",
    "resourcemanager.projects.get",
    "resourcemanager.projects.getIamPolicy",
    "resourcemanager.projects.list",
  ]
}
