resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_folder" "web" {
  parent       = hierarchy_folder.engineering.name
  display_name = "Web"
}

data "hierarchy_folder" "web" {
  parent     = hierarchy_organization.example.name
  path       = "Engineering/Web"
  depends_on = [hierarchy_folder.web]
}

output "ancestors_of_web" {
  value = data.hierarchy_folder.web.ancestors
}
