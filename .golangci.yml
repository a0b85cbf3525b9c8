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
        # A pure package may import only other pure ones, so none of them reaches the disk indirectly.
        # Package sync counts, because it reaches the disk only through the interfaces that it is given.
        pure:
          files:
            - "**/hoard/choose/**"
            - "**/cluster/**"
            - "**/sync/*.go"
            - "**/internal/{attributes,contents,history,manifest,text,tree,wire,work}/*.go"
            - "!$test"
          list-mode: strict
          allow:
            - $gostd
            - github.com/dustin/go-humanize
            - golang.org/x/sync
            - golang.org/x/text
            - hoard/cluster
            - hoard/sync/attributes
            - hoard/hoard/choose
            - hoard/cluster/contents
            - hoard/internal/history
            - hoard/sync/unit/manifest
            - hoard/internal/text
            - hoard/internal/tree
            - hoard/internal/wire
            - hoard/sync/unit/work
            - hoard/sync
          deny:
            - {pkg: os, desc: choosing and planning touch no disk and run no program}
            - {pkg: syscall, desc: choosing and planning touch no disk and run no program}
            - {pkg: net$, desc: choosing and planning touch no network}
            - {pkg: net/http, desc: choosing and planning touch no network}
            - {pkg: log, desc: choosing and planning do not log}
        below-the-use-cases:
          files: ["$all", "!**/cmd/**", "!**/hoard/*.go"]
          deny:
            - {pkg: hoard/hoard, desc: nothing below the use cases knows them}
        below-the-chooser:
          files: ["$all", "!**/cmd/**", "!**/hoard/*.go", "!**/hoard/choose/**"]
          deny:
            - {pkg: hoard/hoard/choose, desc: only the use cases and the surfaces choose}
        below-sync:
          files: ["**/cluster/**", "**/internal/{attributes,contents,history,manifest,text,tree,wire,work}/*.go"]
          deny:
            - {pkg: hoard/sync, desc: the foundations do not know the engine}
        commands:
          files: ["$all", "!**/cmd/hoard/*.go", "!**/cmd/compat/**", "!**/cmd/bench/*.go", "!$test"]
          deny:
            - {pkg: github.com/rclone/rclone/backend/all, desc: it makes every test slow to build}
            - {pkg: github.com/urfave/cli, desc: only commands parse}
        rclone:
          files: ["$all", "!**/cmd/**", "!**/sync/remote/*.go", "!**/internal/testkit/**", "!$test"]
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
