resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_folder.engineering.name
  project_id = "web-prod"
}

data "hierarchy_project" "web" {
  project = hierarchy_project.web.number
}

output "ancestors_of_web" {
  value = data.hierarchy_project.web.ancestors
}
