# Asks the store about each [principal, permission, resource], and lists the unexpected answers.

terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}

provider "hierarchy" {
  principal = "user:root@acme.example"
}

variable "can" {
  type    = list(tuple([string, string, string]))
  default = []
}

variable "cannot" {
  type    = list(tuple([string, string, string]))
  default = []
}

variable "at_time" {
  type    = string
  default = null
}

locals {
  questions = concat(var.can, var.cannot)
}

data "hierarchy_effective_permissions" "answer" {
  count = length(local.questions)

  principal        = local.questions[count.index][0]
  test_permissions = ["resourcemanager.${local.questions[count.index][1]}"]
  resource         = local.questions[count.index][2]
  at_time          = var.at_time
}

output "surprises" {
  value = [
    for i, answer in data.hierarchy_effective_permissions.answer :
    "${answer.principal} ${answer.allowed ? "holds" : "lacks"} ${local.questions[i][1]} on ${answer.resource}"
    if answer.allowed != (i < length(var.can))
  ]
}
