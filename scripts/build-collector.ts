import { fileURLToPath } from 'node:url'
import { build, type BuildOptions } from 'esbuild'
import manifest from '../package.json' with { type: 'json' }

// Every start needs these, and loading their hundreds of files took half of it.
const BUNDLED = [
  '@clickhouse/client',
  '@hono/node-server',
  '@hono/zod-openapi',
  '@opentelemetry/api',
  'commander',
  'csv-parse',
  'csv-stringify',
  'hono',
  'parse-duration',
  'pino',
  'prom-client',
  'yaml',
  'zod',
]

const ROOT = fileURLToPath(new URL('..', import.meta.url))

/** Bundles the command and its threads into `dist/`. */
export async function buildCollector(changes: Pick<BuildOptions, 'outdir' | 'plugins'> = {}): Promise<void> {
  await build({
    absWorkingDir: ROOT,
    entryPoints: {
      didtrace: 'collector/cli/main.ts',
      engine: 'collector/engine/worker.ts',
      parser: 'collector/engine/parser-worker.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    external: Object.keys(manifest.dependencies).filter((name) => !BUNDLED.includes(name)),
    // For the CommonJS among them.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'warning',
    ...changes,
  })
}
