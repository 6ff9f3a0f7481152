#!/bin/sh
# Prints the path of Terraform, or of OpenTofu, or says what to install.
command -v "${TF_ACC_TERRAFORM_PATH:-terraform}" || command -v tofu || {
  echo "Neither terraform nor tofu is on your PATH. Install Terraform 1.11 or later:" >&2
  echo "  https://developer.hashicorp.com/terraform/install" >&2
  exit 1
}
