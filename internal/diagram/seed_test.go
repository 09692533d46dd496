package diagram

import _ "github.com/loggy/loggy/internal/testkit/seeded"
