run "build" {
  assert {
    condition     = length(hierarchy_project.workload) == 18
    error_message = "Each business unit should have three workloads in each environment."
  }
}

run "who_can_do_what" {
  command = plan

  module {
    source = "./tests/expect"
  }

  variables {
    can = [
      ["user:rita@acme.example", "projects.update", "projects/acme-retail-dev-web"],
      ["user:rita@acme.example", "projects.get", "projects/acme-retail-prod-web"],
      ["user:nora@acme.example", "projects.get", "projects/acme-net-hub"],
      ["user:sam@acme.example", "projects.getIamPolicy", "projects/acme-secrets"],
      ["serviceAccount:networks@acme-seed.iam.gserviceaccount.com", "projects.delete", "projects/acme-net-dev"],
    ]
    cannot = [
      ["user:rita@acme.example", "projects.update", "projects/acme-retail-prod-web"],
      ["user:rita@acme.example", "projects.get", "projects/acme-payments-dev-web"],
      ["user:nora@acme.example", "projects.get", "projects/acme-secrets"],
      ["user:sam@acme.example", "projects.setIamPolicy", "projects/acme-secrets"],
      ["serviceAccount:networks@acme-seed.iam.gserviceaccount.com", "projects.get", "projects/acme-retail-prod-api"],
      ["serviceAccount:projects@acme-seed.iam.gserviceaccount.com", "projects.delete", "projects/acme-logging"],
    ]
  }

  assert {
    condition     = length(output.surprises) == 0
    error_message = join("\n", output.surprises)
  }
}

run "the_auditor_can_look_during_the_audit" {
  command = plan

  module {
    source = "./tests/expect"
  }

  variables {
    at_time = "2030-02-01T00:00:00Z"
    can     = [["user:auditor@audit.example", "projects.get", "projects/acme-payments-prod-data"]]
    cannot  = [["user:auditor@audit.example", "projects.get", "projects/acme-retail-prod-data"]]
  }

  assert {
    condition     = length(output.surprises) == 0
    error_message = join("\n", output.surprises)
  }
}

run "and_not_afterwards" {
  command = plan

  module {
    source = "./tests/expect"
  }

  variables {
    at_time = "2030-04-01T00:00:00Z"
    cannot  = [["user:auditor@audit.example", "projects.get", "projects/acme-payments-prod-data"]]
  }

  assert {
    condition     = length(output.surprises) == 0
    error_message = join("\n", output.surprises)
  }
}
