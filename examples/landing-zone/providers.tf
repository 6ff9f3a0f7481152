terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}

# A person bootstraps the organization, and hands each later stage to a service
# account that can do that stage's work and no more.
locals {
  stages = {
    for stage in ["foundation", "networks", "projects"] :
    stage => "serviceAccount:${stage}@acme-seed.iam.gserviceaccount.com"
  }
}

provider "hierarchy" {
  principal = "user:root@acme.example"
}

provider "hierarchy" {
  alias     = "foundation"
  principal = local.stages.foundation
}

provider "hierarchy" {
  alias     = "networks"
  principal = local.stages.networks
}

provider "hierarchy" {
  alias     = "projects"
  principal = local.stages.projects
}
