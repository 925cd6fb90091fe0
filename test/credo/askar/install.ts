import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Module } from '@credo-ts/core'
import { acapyEnvironment, run } from '../../acapy/environment.ts'
import { needs, npmRegistry } from '../../support/needs.ts'

interface Askar {
  AskarModule: new (options: { askar: object; store: object }) => Module
  askar: { storeGenerateRawKey(options: object): string }
}

const here = dirname(fileURLToPath(import.meta.url))
/** Below the project's own packages, so that Askar's module finds the same Credo as the agents do. */
const folder = join(here, '../../../node_modules/.cache/askar')

async function installPackages(): Promise<void> {
  const lock = readFileSync(join(here, 'package-lock.json'), 'utf8')
  const installed = join(folder, 'installed.json')
  if (existsSync(installed) && readFileSync(installed, 'utf8') === lock) return
  await needs(npmRegistry)
  for (const name of ['package.json', 'package-lock.json']) cpSync(join(here, name), join(folder, name))
  await run('npm', ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'], { cwd: folder })
  rmSync(join(folder, 'node_modules/@credo-ts/core'), { recursive: true })
  writeFileSync(installed, lock)
}

/** Askar's npm package would download its native library. ACA-Py's environment has it already, from PyPI. */
async function findLibrary(): Promise<string> {
  const { python } = await acapyEnvironment()
  const { stdout } = await run(python, ['-c', 'import aries_askar; print(aries_askar.__path__[0])'])
  return stdout.trim()
}

/** Installs Askar on first use, and gives Credo's module for it and its Node binding. */
export async function importAskar(): Promise<Askar> {
  const [library] = await Promise.all([findLibrary(), installPackages()])
  process.env.LIB_ASKAR_PATH = library
  const entry = join(folder, 'entry.mjs')
  // The binding comes first: it registers itself with the package that Credo's module reads.
  writeFileSync(
    entry,
    `export { askarNodeJS as askar } from '@openwallet-foundation/askar-nodejs'
    export { AskarModule } from '@credo-ts/askar'`,
  )
  return import(entry)
}
