version: "2"

run:
  build-tags: [e2e]

linters:
  default: standard
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - makezero
    - misspell
    - nolintlint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        - (net/http.ResponseWriter).Write
    staticcheck:
      # Without quick fixes, and rules of style that the default leaves out too.
      checks: [all, -QF*, -ST1000, -ST1003, -ST1016, -ST1020, -ST1021, -ST1022]
    # The layout of ARCHITECTURE.md. Tests may reach further than the code.
    depguard:
      rules:
        # The bottom of the layout, by what each package may import.
        clock-and-naive:
          files: ["**/internal/{clock,naive}/*.go", "!$test"]
          deny: &project
            - pkg: github.com/loggy/loggy
              desc: imports point down the layout only
        entry:
          files: ["**/internal/entry/*.go", "!$test"]
          list-mode: lax
          deny: *project
          allow:
            - github.com/loggy/loggy/internal/clock
        holdback:
          files: ["**/internal/holdback/*.go", "!$test"]
          list-mode: lax
          deny: *project
          allow:
            - github.com/loggy/loggy/internal/clock
            - github.com/loggy/loggy/internal/entry

        # The rest, by who stands below each package and so may not import it.
        below-logfile:
          files: ["**/internal/history/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/logfile
              desc: imports point down the layout only
        below-sim:
          files: ["**/internal/{history,logfile}/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/sim
              desc: imports point down the layout only
        below-diagram:
          files: ["**/internal/{history,logfile,sim}/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/diagram
              desc: imports point down the layout only
        below-stream:
          files: ["**/internal/{history,logfile,sim,diagram,scenario}/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/stream
              desc: imports point down the layout only
        below-causal:
          files: ["**/internal/{history,logfile,sim,diagram,stream,scenario,render,broker,writer}/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/causal
              desc: imports point down the layout only
        below-viewer:
          files: ["**/internal/{history,logfile,sim,diagram,stream,scenario,render,broker,writer}/*.go", "**/causal/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/viewer
              desc: imports point down the layout only
        below-logger:
          files: ["**/internal/{history,logfile,sim,diagram,stream,viewer,scenario,render,broker,writer}/*.go", "**/causal/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/logger
              desc: imports point down the layout only
        below-worker:
          files: ["**/internal/{history,logfile,sim,diagram,stream,viewer,logger,scenario,render,broker,writer}/*.go", "**/causal/*.go", "!$test"]
          deny:
            - pkg: github.com/loggy/loggy/internal/worker
              desc: imports point down the layout only

        no-io:
          files: ["**/internal/{clock,entry,holdback}/*.go", "!$test"]
          deny:
            - {pkg: os, desc: the engine does no I/O}
            - {pkg: net$, desc: the engine does no I/O}
            - {pkg: net/http, desc: the engine does no I/O}
            - {pkg: log, desc: the engine does no I/O}
            - {pkg: syscall, desc: the engine does no I/O}
            - {pkg: io/fs, desc: the engine does no I/O}
            - {pkg: github.com/nats-io, desc: the engine does no I/O}
            - {pkg: github.com/prometheus, desc: the engine does no I/O}
        small-library:
          files: ["**/causal/*.go", "**/internal/{stream,writer}/*.go", "!$test"]
          deny:
            - {pkg: github.com/nats-io/nats-server, desc: every user of the library would link it}
            - {pkg: github.com/prometheus, desc: every user of the library would link it}
            - {pkg: github.com/loggy/loggy/internal/broker, desc: every user of the library would link it}
            - {pkg: github.com/loggy/loggy/internal/service, desc: every user of the library would link it}
        tests-only:
          files: ["$all", "!$test", "!**/internal/testkit/*.go", "!**/test/{bench,rig}/*.go"]
          deny:
            - {pkg: github.com/loggy/loggy/internal/testkit, desc: it is for tests}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
