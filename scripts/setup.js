// Installs what is missing and, with --build, builds what is out of date. It runs before anything is installed,
// so it is plain JavaScript with no dependencies.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const SOURCES = ['protocol', 'collector', 'dashboard', 'scripts', 'package-lock.json']
const BUILT = 'dist/.built'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

/** @param {string} commandLine */
function run(commandLine) {
  const { status } = spawnSync(commandLine, { stdio: ['ignore', 2, 2], shell: true })
  if (status !== 0) process.exit(status ?? 1)
}

/** @param {string} path @returns {Record<string, {version?: string, optional?: boolean, peer?: boolean}>} */
function packagesIn(path) {
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {}
}

/** @returns {boolean} */
function isInstalled() {
  const installed = packagesIn('node_modules/.package-lock.json')
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
  )
}

/** @param {string} path @returns {number} */
function lastChangedMs(path) {
  const stats = statSync(path, { throwIfNoEntry: false })
  const inside = stats?.isDirectory() ? readdirSync(path).filter((name) => name !== 'node_modules') : []
  return Math.max(stats?.mtimeMs ?? 0, ...inside.map((name) => lastChangedMs(join(path, name))))
}

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number)
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`didtrace needs Node 20.19 or later; this is ${process.versions.node}.`)
  process.exit(1)
}

// As `prepare`, this inherits the flags of `npm install --global` and `npm pack --dry-run`.
if (!isInstalled()) run('npm ci --global=false --dry-run=false --include=dev --ignore-scripts --no-audit --no-fund')
if (process.argv.includes('--build') && Math.max(...SOURCES.map(lastChangedMs)) > lastChangedMs(BUILT))
  run('node --import tsx scripts/build.ts')
