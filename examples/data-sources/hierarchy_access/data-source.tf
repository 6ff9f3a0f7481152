resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

data "hierarchy_access" "deleters" {
  resource   = hierarchy_folder.engineering.name
  permission = "resourcemanager.folders.delete"
}

output "who_can_delete_engineering" {
  value = data.hierarchy_access.deleters.principals
}
