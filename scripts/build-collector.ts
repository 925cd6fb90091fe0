import { createHash } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { build, buildSync } from 'esbuild'
import manifest from '../package.json' with { type: 'json' }

// Every start needs these, and loading their hundreds of files took half of it.
const BUNDLED = /^(zod|hono|@hono\/.*|yaml|commander|prom-client)$/

const ROOT = fileURLToPath(new URL('..', import.meta.url))

/** Changes with the code that makes a thread's row from reports, and not with its comments. */
export function reconstructionHash(root = ROOT): string {
  const { outputFiles } = buildSync({
    absWorkingDir: root,
    entryPoints: ['protocol/catalogue/catalogue.ts', 'collector/threads/assemble/assembler.ts'],
    outdir: 'unused',
    write: false,
    bundle: true,
    minify: true,
    packages: 'external',
    platform: 'node',
  })
  const hash = createHash('sha256')
  for (const { contents } of outputFiles) hash.update(contents)
  return hash.digest('hex').slice(0, 16)
}

/** Bundles the command and its threads into `dist/`. */
export async function buildCollector(): Promise<void> {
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
    external: Object.keys(manifest.dependencies).filter((name) => !BUNDLED.test(name)),
    // For the CommonJS among them.
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    define: { RECONSTRUCTION_HASH: JSON.stringify(reconstructionHash()) },
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'warning',
  })
}
