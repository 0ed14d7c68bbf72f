name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+", "v[0-9]+.[0-9]+.[0-9]+-*"]

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: check
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write
      packages: write
    env:
      TAG: ${{ github.ref_name }}
      REGISTRY: ghcr.io/${{ github.repository_owner }}
    steps:
      - uses: actions/checkout@v5
        with:
          # Go stamps the binaries with the tag that it finds in the history.
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true # the side modules need a late patch
          cache: false # what is published is built from the sources alone
      - name: Install Helm
        run: |
          GOBIN="$RUNNER_TEMP/tools" go install -C tests/tools/helm tool
          echo "$RUNNER_TEMP/tools" >>"$GITHUB_PATH"
      - name: Build the binaries and the chart
        run: bash .github/release binaries chart
      - name: Publish the image and the chart
        env:
          TOKEN: ${{ github.token }}
        run: |
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          helm registry login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          bash .github/release push_image push_chart
      - name: Publish the binaries
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          early=false
          if [[ $TAG == *-* ]]; then early=true; fi
          gh release create "$TAG" dist/* --verify-tag --generate-notes --prerelease="$early"
