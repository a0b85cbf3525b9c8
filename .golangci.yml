version: "2"

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - containedctx
    - copyloopvar
    - depguard
    - durationcheck
    - errchkjson
    - errname
    - errorlint
    - exhaustive
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # Closing what was only read cannot lose anything. Files that are written have their Close checked.
      exclude-functions:
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (io.ReadSeekCloser).Close
        - (net.Conn).Close
        - fmt.Fprint
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    misspell:
      locale: UK
      mode: restricted
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        # Imports point down the table of layers in docs/architecture.md. Go itself keeps everything
        # outside cmd from importing cmd/internal.
        #
        # These packages may import only one another, so none of them reaches the disk indirectly.
        # The engine counts, because it reaches the disk only through the interfaces that it is given.
        without-io:
          files:
            - "**/hoard/{choose,history/formats}/**"
            - "**/cluster/**"
            - "**/sync/*.go"
            - "**/sync/{apply,attributes,conflict,observe,plan,queue,report,state,trash,unit,verify}/**"
            - "**/internal/{access,parallel,text,tree,wire}/*.go"
            - "!$test"
          list-mode: strict
          allow:
            - $gostd
            - github.com/dustin/go-humanize
            - golang.org/x/sync
            - golang.org/x/text
            - hoard/cluster
            - hoard/hoard/choose
            - hoard/hoard/history/formats
            - hoard/internal/access
            - hoard/internal/parallel
            - hoard/internal/text
            - hoard/internal/tree
            - hoard/internal/wire
            - hoard/sync/apply
            - hoard/sync/attributes
            - hoard/sync/conflict
            - hoard/sync/observe
            - hoard/sync/plan
            - hoard/sync/report
            - hoard/sync/state
            - hoard/sync/trash
            - hoard/sync/unit
            - hoard/sync/verify
          deny:
            - {pkg: os, desc: choosing and planning touch no disk and run no program}
            - {pkg: syscall, desc: choosing and planning touch no disk and run no program}
            - {pkg: net$, desc: choosing and planning touch no network}
            - {pkg: net/http, desc: choosing and planning touch no network}
            - {pkg: log, desc: choosing and planning do not log}
        planner:
          files: ["**/sync/plan/*.go", "!$test"]
          deny:
            - {pkg: context, desc: the planner waits for nothing}
            - {pkg: io$, desc: the planner reads only its snapshot}
            - {pkg: hoard/sync/verify, desc: the planner reads only its snapshot}
        below-the-use-cases:
          files: ["**/{sync,profiles,internal}/**", "!**/cmd/**"]
          deny:
            - {pkg: hoard/hoard, desc: nothing below the use cases knows them}
            - {pkg: hoard/cluster, desc: the engine does not choose}
        commands:
          files:
            - $all
            - "!**/cmd/{hoard,bench}/*.go"
            - "!**/cmd/internal/{command,console,simulate/commands}/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/rclone/rclone/backend/all, desc: it makes every test slow to build}
            - {pkg: github.com/urfave/cli, desc: only commands parse}
        rclone:
          files: ["$all", "!**/cmd/**", "!**/sync/remote/**", "!**/internal/testkit/**", "!$test"]
          deny:
            - {pkg: github.com/rclone/rclone, desc: go through sync/remote}
        badger:
          files: ["$all", "!**/internal/store/*.go"]
          deny:
            - {pkg: github.com/dgraph-io/badger, desc: go through internal/store}
        test-helpers:
          files: ["$all", "!$test", "!**/internal/testkit/**", "!**/cmd/bench/*.go"]
          deny:
            - {pkg: hoard/internal/testkit, desc: it is for tests and benchmarks}
  exclusions:
    rules:
      - linters: [errcheck]
        source: "^\\s*defer .*(Close|RemoveAll)\\("

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
