import { cpSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import type { Plugin } from 'esbuild'
import { packageRoot } from '../../collector/base/package-root.ts'
import { buildCollector } from '../../scripts/build-collector.ts'

/** In a file of `collector/`, some text and what replaces it. */
export type Edit = [file: string, text: string, replacement: string]

function editing(edits: Edit[]): Plugin {
  const sources = new Map<string, string>()
  for (const [file, text, replacement] of edits) {
    const path = join(packageRoot, 'collector', file)
    const source = sources.get(path) ?? readFileSync(path, 'utf8')
    if (!source.includes(text)) throw new Error(`${file} no longer holds: ${text}`)
    sources.set(path, source.replace(text, replacement))
  }
  return {
    name: 'editing',
    setup(build) {
      build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: 'ts' } : undefined,
      )
    },
  }
}

/** Builds the collector into a folder with these edits to its source, and gives its command. */
export async function buildVariant(folder: string, edits: Edit[]): Promise<string> {
  for (const name of ['bin', 'package.json', 'dist'])
    cpSync(join(packageRoot, name), join(folder, name), { recursive: true })
  for (const name of ['sql', 'node_modules']) symlinkSync(join(packageRoot, name), join(folder, name))
  await buildCollector({ outdir: join(folder, 'dist'), plugins: [editing(edits)] })
  return join(folder, 'bin', 'didtrace.cjs')
}
