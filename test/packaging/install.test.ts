import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { packageRoot } from '../../collector/base/package-root.ts'
import { temporaryFolder } from '../support/collector.ts'
import { git, needs, npmRegistry } from '../support/needs.ts'
import { wireReport } from '../support/reports.ts'

await needs(git)
await needs(npmRegistry)

const INSTALL_MS = 480_000
const FROM_THE_TEST_RUN = /^(npm_(package|lifecycle|config_local)|DIDTRACE_|XDG_|NODE_ENV|VITEST|GIT_)/

const folder = temporaryFolder()
const source = join(folder, 'source')
// Both ways install into one project, so that the database engine is unpacked once for the two.
const project = join(folder, 'project')

/** A user's environment: without what `npm test` adds, above all the checkout's own programs on the path. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !FROM_THE_TEST_RUN.test(name))),
  PATH: process.env.PATH?.split(':')
    .filter((path) => !path.includes('node_modules'))
    .join(':'),
}

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args, { cwd, env })).stdout
}

async function install(spec: string): Promise<void> {
  rmSync(join(project, 'node_modules/didtrace'), { recursive: true, force: true })
  await run(project, 'npm', 'install', '--no-save', '--prefer-offline', '--no-audit', '--no-fund', spec)
}

/** Serves from the installed command, with a new home folder and no `--data`. */
async function serve(): Promise<{ url: string; home: string; output(): string }> {
  const home = temporaryFolder()
  const command = join(project, 'node_modules/.bin/didtrace')
  const child = spawn(command, ['serve', '--port', '0'], { cwd: home, env: { ...env, HOME: home } })
  const closed = once(child, 'close')
  onTestFinished(async () => {
    child.kill('SIGKILL')
    await closed
    rmSync(home, { recursive: true })
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  await expect.poll(() => child.exitCode !== null || output.includes('listening on')).toBe(true)
  return { url: /listening on (http:\/\/[\w.:]+)/.exec(output)?.[1] ?? '', home, output: () => output }
}

async function expectToServe(): Promise<void> {
  const { url, home, output } = await serve()
  expect(url, output()).not.toBe('')

  await fetch(`${url}/v1/reports`, { method: 'POST', body: JSON.stringify(wireReport('first', 'faber')) })
  await expect
    .poll(async () => (await fetch(`${url}/api/threads`)).json())
    .toMatchObject({ threads: [{ id: 'first' }] })

  const script = /<script[^>]* src="([^"]+)"/.exec(await (await fetch(url)).text())?.[1]
  expect((await fetch(new URL(script!, url))).headers.get('content-type')).toContain('javascript')

  const dataFolder = process.platform === 'darwin' ? 'Library/Application Support' : '.local/share'
  expect(readdirSync(join(home, dataFolder, 'didtrace'))).toContain('clickhouse')
}

// The working tree as a repository of its own: with changes that are not committed yet, and nothing built.
beforeAll(async () => {
  const listed = await run(packageRoot, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
  for (const path of listed.split('\0').filter((path) => path && existsSync(join(packageRoot, path)))) {
    cpSync(join(packageRoot, path), join(source, path))
  }
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
  await run(source, 'git', 'init')
  await run(source, 'git', 'add', '--all')
  await run(source, 'git', ...author, 'commit', '--no-gpg-sign', '--no-verify', '-m', 'Snapshot')
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{}')
})

afterAll(() => rmSync(folder, { recursive: true }))

test('installs from a git URL, and serves', { timeout: INSTALL_MS }, async () => {
  await install(`git+${pathToFileURL(source)}`)
  await expectToServe()
})

test('installs from `npm pack`, and serves', { timeout: INSTALL_MS }, async () => {
  symlinkSync(join(packageRoot, 'node_modules'), join(source, 'node_modules'))
  const [{ filename, files }] = JSON.parse(await run(source, 'npm', 'pack', '--json', '--pack-destination', folder))
  const paths = files.map(({ path }: { path: string }) => path)
  expect(paths).toContain('grafana/dashboards/threads.json')
  expect(paths.filter((path: string) => path.endsWith('.ts'))).toEqual([])

  await install(join(folder, filename))
  await expectToServe()
})

test('points to --clickhouse-url where embedded ClickHouse has no build', async () => {
  // npm leaves these out on such a system.
  rmSync(join(project, 'node_modules/@chdb'), { recursive: true })
  const { output } = await serve()
  await expect.poll(output).toMatch(/Windows or musl.*--clickhouse-url/)
  expect(output()).not.toMatch(/^\s+at /m)
})
