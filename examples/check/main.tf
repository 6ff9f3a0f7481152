# A change to the organization in ../export, written for hashicorp/google.

provider "google" {}

provider "google" {
  alias                       = "factory"
  impersonate_service_account = "factory@web-prod.iam.gserviceaccount.com"
}

resource "google_folder" "retail" {
  display_name = "Retail"
  parent       = "organizations/500100"
}

resource "google_folder_iam_member" "factory" {
  folder = google_folder.retail.name
  role   = "roles/resourcemanager.projectCreator"
  member = "serviceAccount:factory@web-prod.iam.gserviceaccount.com"
}

# This needs the grant above, and does not depend on it.
resource "google_project" "till" {
  provider   = google.factory
  project_id = "retail-till"
  name       = "Till app"
  folder_id  = google_folder.retail.folder_id
}

# Engineering already has an editor.
resource "google_folder_iam_binding" "editors" {
  folder  = "folders/500201"
  role    = "roles/editor"
  members = ["user:sam@example.com"]
}
