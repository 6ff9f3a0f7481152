package walk

// Mode is how a plan treats what it finds. Apply enforces the rules in every mode.
type Mode string

// The modes.
const (
	// Enforce refuses what apply would.
	Enforce Mode = "enforce"
	// Warn only warns of it.
	Warn Mode = "warn"
	// Strict also refuses lost access, eviction, lockout, and what fails in an order that Terraform may take.
	Strict Mode = "strict"
)

// Modes lists the modes.
func Modes() []Mode { return []Mode{Enforce, Warn, Strict} }
