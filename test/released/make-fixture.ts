// Builds and runs a released commit, and records it in fixtures/:  npx tsx test/released/make-fixture.ts COMMIT
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { homedir, hostname } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { brotliDecompressSync } from 'node:zlib'
import { acapyEnvironment } from '../acapy/environment.ts'
import { temporaryFolder, type startCollector } from '../support/collector.ts'
import {
  commandPromises,
  configPromises,
  metricPromises,
  migrationPromises,
  packagePromises,
  routePromises,
} from './collector-surface.ts'
import { deploy, type Deployment } from './deployment.ts'
import { FIXTURES, pack, REPOSITORY, unpack, type Surface } from './fixture.ts'
import { JOURNAL_THREAD, OWED, REOPENING, writeHistory } from './history.ts'
import { acapyPluginPromises, nodePluginPromises } from './plugin-surface.ts'
import { readAnswers, readNotifications, readSpans, readStored, resume, type Outcome } from './reopen.ts'

/** Long enough for every notification and span that the release will ever send. */
const WATCH_MS = 20_000

const [release = ''] = process.argv.slice(2)
assert(/^\w[\w.-]*$/.test(release), 'Name the released commit or its tag.')
const scratch = temporaryFolder()

function newFolder(name: string): string {
  mkdirSync(join(scratch, name))
  return join(scratch, name)
}

async function build(tree: string): Promise<typeof startCollector> {
  const source = execFileSync('git', ['archive', release], { cwd: REPOSITORY, maxBuffer: 2 ** 28 })
  execFileSync('tar', ['-xf', '-', '-C', tree], { input: source })
  const lockOf = (folder: string): string => readFileSync(join(folder, 'package-lock.json'), 'utf8')
  if (lockOf(tree) === lockOf(REPOSITORY)) symlinkSync(join(REPOSITORY, 'node_modules'), join(tree, 'node_modules'))
  else execFileSync('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd: tree, stdio: 'inherit' })
  const load = (path: string) => import(pathToFileURL(join(tree, path)).href)
  await (await load('scripts/build-collector.ts')).buildCollector()
  return (await load('test/support/collector.ts')).startCollector
}

async function withDeployment<Result>(
  start: typeof startCollector,
  data: string,
  use: (deployment: Deployment) => Promise<Result>,
): Promise<Result> {
  const deployment = await deploy({ start, data, ...REOPENING })
  return use(deployment).finally(() => deployment.stop())
}

try {
  const tree = newFolder('tree')
  const start = await build(tree)
  const data = newFolder('data')
  await writeHistory(start, data)
  // The crash leaves these behind, and they name a process of this machine.
  for (const name of ['lock.json', 'clickhouse/status']) rmSync(join(data, name), { force: true })
  const archive = pack(data)

  const withoutJournal = newFolder('without-journal')
  unpack(archive, withoutJournal)
  rmSync(join(withoutJournal, 'journal'), { recursive: true })
  await withDeployment(start, withoutJournal, async ({ collector }) => {
    const { status } = await fetch(`${collector.url}/api/threads/${JOURNAL_THREAD}`)
    assert.equal(status, 404, 'The last reports were stored before the crash. Run this again.')
  })

  const copy = newFolder('copy')
  unpack(archive, copy)
  const files = await withDeployment(start, copy, async (deployment) => {
    const { collector, webhook } = deployment
    await resume(deployment, REOPENING)
    await sleep(WATCH_MS)
    assert.deepEqual(webhook.taken.map(({ reason, alert }) => `${reason} ${alert.rule} ${alert.handler}`).sort(), OWED)
    const outcome: Outcome = {
      stored: await readStored(collector),
      answers: await readAnswers(collector, REOPENING),
      notifications: readNotifications(deployment, REOPENING),
      spans: readSpans(deployment),
    }
    const surface: Surface = {
      routes: await routePromises(collector),
      metrics: await metricPromises(collector),
      commands: await commandPromises(tree),
      config: configPromises(tree),
      packages: packagePromises(tree),
      migrations: migrationPromises(tree),
      nodePlugin: await nodePluginPromises(tree),
      acapyPlugin: await acapyPluginPromises(tree, (await acapyEnvironment()).python),
    }
    return Object.entries({ reopening: REOPENING, outcome, surface }).map(([name, value]) => ({
      name: `${name}.json`,
      text: `${JSON.stringify(value, null, 1)}\n`,
    }))
  })

  const content = brotliDecompressSync(archive).toString('latin1') + files.map(({ text }) => text).join()
  // A very short name would turn up in compressed columns by chance.
  for (const local of [scratch, REPOSITORY, homedir(), hostname()].filter(({ length }) => length > 4)) {
    assert(!content.includes(local), `The fixture would hold "${local}".`)
  }
  const folder = join(FIXTURES, release)
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'data.tar.br'), archive)
  for (const { name, text } of files) writeFileSync(join(folder, name), text)
  console.log(`Wrote ${folder}`)
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
