package inventory

import (
	"bytes"
	"regexp"
	"slices"

	"terraform-provider-hierarchy/internal/backend/iam"
)

// otherFile is a file that cannot be loaded, but can be named. Its text says what it is, and the way forward.
type otherFile string

const (
	withJSON    = "; run the same command with --format=json"
	isTerraform = "; load an export of the organization instead, and give plans to the check command"
)

// otherBeginnings recognize a file by how it starts.
var otherBeginnings = []struct {
	pattern *regexp.Regexp
	is      otherFile
}{
	{regexp.MustCompile(`^(?:[A-Z_]{2,}(?: +|\t|,))+[A-Z_]{2,} *[\r\n]|^(?:PROJECT_ID|DISPLAY_NAME): `), "it is a table that gcloud prints for people, which leaves out parents and states" + withJSON},
	{regexp.MustCompile(`^(?:ERROR: \(gcloud|gcloud ?: ERROR)`), "it is an error message from gcloud, not its output; mend what that says, and run it again"},
	{regexp.MustCompile(`^(?:WARNING: |Listed 0 items|Export in progress|API \[)`), "it begins with a message from gcloud; save standard output alone, without 2>&1, and after an export fetch the file that it wrote"},
	{regexp.MustCompile(`(?i)^<(?:!doctype|html|\?xml)`), "it is a web page or XML, as a download gives when signed out; fetch the file again"},
	{regexp.MustCompile(`^%PDF-`), "it is a PDF; export JSON, YAML or CSV instead"},
	{regexp.MustCompile(`^SQLite format 3`), "it is a database; if it is a store, name it with --store"},
	{regexp.MustCompile(`^PAR1|^Obj\x01`), "it is Parquet or Avro; extract the table as newline-delimited JSON"},
	{regexp.MustCompile(`(?m)^(?:resource|module|provider|terraform|locals|variable)\b[^:\n]*\{`), "it is Terraform configuration" + isTerraform},
	{regexp.MustCompile(`(?m)^Terraform (?:will perform|used the selected)`), "it is a plan as Terraform prints it; give the saved plan to the check command"},
	{regexp.MustCompile(`(?i)^"?(?:First Name|primaryEmail)\b[^:\n]*[,;]`), "it is a list of users, which says nothing of their groups; use gam print group-members, or download a group's members"},
	{regexp.MustCompile(`(?i)^[^:{\[\n]*\b(?:asset_?type|resource type|project id)\b[^:\n]*[,;]`), "it is a CSV of assets or projects, which lacks their policies; export with gcloud and --format=json"},
}

// nameByBeginning is empty for a file that it does not know.
func nameByBeginning(head []byte) otherFile {
	const enough = 4 << 10
	head = bytes.TrimSpace(head[:min(len(head), enough)])
	if bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) {
		return "it is an Excel workbook; save it as CSV"
	}
	for _, beginning := range otherBeginnings {
		if beginning.pattern.Match(append(slices.Clip(head), '\n')) {
			return beginning.is
		}
	}
	return ""
}

// nameRecord says what a record is that cannot be loaded, and the way forward. It is empty if that is not known.
func nameRecord(f fields) otherFile {
	switch {
	case f.startsWith("error", '{'):
		return otherFile("it is an error from Google's API, not an export: " + iam.Quote(f.object("error").text("message")) + "; mend that, and fetch it again")
	case f.has("plannedValues") || f.has("resourceChanges"):
		return "it is a Terraform plan; give it to the check command"
	case f.has("terraformVersion"):
		return "it is a Terraform state, which has only what Terraform manages" + isTerraform
	case f.has("privateKey") || f.has("refreshToken"):
		return "it is a credential, which load never needs; keep it secret"
	case f.has("protoPayload") || f.has("logName"):
		return "it is from an audit log, which has changes rather than policies; export the policies instead"
	case f.has("mainAnalysis") || f.has("accessControlLists") || f.has("ACLs"):
		return "it is a result of Policy Analyzer; export the policies instead"
	case f.has("primaryEmail") || f.has("users"):
		return "it is a list of users, which says nothing of their groups; use gam print group-members"
	case f.has("oauth2ClientId") || f.has("uniqueId"):
		return "it is a list of service accounts, which need no loading; export the policies that name them"
	case f.has("constraint") || f.has("spec"):
		return "it is an organization policy, which is not modelled; export IAM policies instead"
	case f.has("rules"):
		return "it is a deny policy, which is not modelled; export allow policies instead"
	case f.has("billingAccountName") || f.has("masterBillingAccount"):
		return "it is billing information, which is not modelled; use gcloud projects list --format=json"
	case f.has("done") || f.has("operation"):
		return "it is the operation of an export; load the file that the export wrote to Cloud Storage"
	default:
		return ""
	}
}
