import { execFile } from 'node:child_process'
import { readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { satisfies } from 'semver'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { temporaryFolder } from '../support/collector.ts'
import { startSink } from './sink.ts'

const root = fileURLToPath(new URL('../..', import.meta.url))
const project = temporaryFolder()
const modules = join(project, 'node_modules')
const readme = readFileSync(join(root, 'agent-plugin/node/README.md'), 'utf8')
const snippets = [...readme.matchAll(/```ts\n(.*?)```/gs)].map(([, code]) => code!)
let installed: string[]

async function run(command: string, args: string[], cwd = project): Promise<void> {
  await promisify(execFile)(command, args, { cwd }).catch(({ stdout, stderr }) => expect.fail(stdout + stderr))
}

beforeAll(async () => {
  await run('npm', ['pack', './agent-plugin/node', '--pack-destination', project], root)
  const [archive] = readdirSync(project)
  writeFileSync(join(project, 'package.json'), '{"type": "module"}')
  await run('npm', ['install', '--offline', '--no-audit', '--no-fund', `./${archive}`])
  installed = readdirSync(modules, { recursive: true, encoding: 'utf8' })
  await run(process.execPath, ['-e', "import('@didtrace/agent'); import('@didtrace/agent/didcomm-v2')"])

  // What the snippets import is the user's to install.
  for (const name of ['@credo-ts', '@types', 'didcomm-node', 'nodemailer']) {
    symlinkSync(join(root, 'node_modules', name), join(modules, name))
  }
})
afterAll(() => rmSync(project, { recursive: true, force: true }))

it('installs alone, in under 1 MB', () => {
  expect(installed.filter((path) => !/^(\.package-lock\.json|@didtrace(\/agent(\/.*)?)?)$/.test(path))).toEqual([])
  expect(installed.reduce((bytes, path) => bytes + statSync(join(modules, path)).size, 0)).toBeLessThan(1_000_000)
})

it.each([
  ['0.5.19', false],
  ['0.6.0', true],
  ['0.6.3', true],
  ['0.7.0-alpha-20260301120000', true],
  ['0.7.0', true],
  ['0.7.1-pr-2704-20260401120000', true],
  ['0.7.9-alpha.1', true],
])('takes Credo %s as a peer: %s', (version, isTaken) => {
  const { peerDependencies } = JSON.parse(readFileSync(join(modules, '@didtrace/agent/package.json'), 'utf8'))
  const taken = ['core', 'didcomm'].map((name) => satisfies(version, peerDependencies[`@credo-ts/${name}`]))
  expect(taken).toEqual([isTaken, isTaken])
})

it('has types that the README’s snippets satisfy', async () => {
  for (const [index, code] of snippets.entries()) writeFileSync(join(project, `typed-${index}.ts`), code)
  writeFileSync(
    join(project, 'typed-given.ts'),
    `import type { Module } from '@credo-ts/core'
    import { DidTraceModule } from '@didtrace/agent/credo'
    import type { DIDResolver, IMessage, SecretsResolver } from 'didcomm-node'
    // @ts-expect-error The options are typed.
    new DidTraceModule({ handler: 'faber', decorate: 7 }) satisfies Module
    new DidTraceModule({ handler: 'faber' }) satisfies Module
    declare global {
      const didResolver: DIDResolver, secretsResolver: SecretsResolver, message: IMessage
      const inbound: string, smtp: string, plaintext: object, proofRequest: { '@id': string }
      function post(packed: string, endpoint?: string): Promise<void>
      function packAndPost(message: object, forwards: object[]): Promise<void>
      function handle(message: object): void
    }`,
  )
  const files = readdirSync(project).filter((name) => name.startsWith('typed-'))
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --target es2022'.split(' ')
  await run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), ...flags, ...files])
})

it('runs the README’s snippets', async () => {
  const sink = await startSink()
  const source = (path: string): string => JSON.stringify(join(root, path))
  const credo = [
    `import { connect } from ${source('demo/runtime/connections.ts')}
    import { startParty } from ${source('demo/runtime/party.ts')}`,
    `const parties = [await startParty({ name: 'peer' }), await startParty({ name: 'ours', modules: { didtrace } })]
    await connect(...parties)
    for (const party of parties) await party.stop()`,
  ]
  const around = [
    credo,
    credo,
    [
      `import { didResolver, register, secretsResolverOf } from ${source('test/credo/dids.ts')}
      register('bob', 'https://bob.example/')
      const secretsResolver = secretsResolverOf('bob')
      const message = { id: 'v2', typ: 'application/didcomm-plain+json', type: 'https://didcomm.org/a/2.0/b', body: {} }
      let inbound
      const post = async (packed) => (inbound = packed), handle = () => {}`,
      '',
    ],
    [
      `let plaintext
      const proofRequest = { '@id': 'request-0002', '@type': 'https://didcomm.org/present-proof/2.0/request-presentation' }
      const packAndPost = (_message, forwards) => (plaintext = forwards[0]), handle = () => {}`,
      '',
    ],
    [
      'const smtp = { jsonTransport: true }',
      `tracer.receiving({ '@id': 'mailed', '~trace': 'mailto:traces@example.org' }).ok()
      await tracer.flush(30_000)
      if (tracer.stats().delivered !== 1) throw new Error('Nothing was mailed')`,
    ],
  ]
  expect(snippets).toHaveLength(around.length)
  for (const [index, [before, after]] of around.entries()) {
    const code = snippets[index]!.replaceAll('http://localhost:9700', sink.url)
    writeFileSync(join(project, `${index}.js`), [before, code, after].join('\n'))
  }
  writeFileSync(join(project, 'all.js'), around.map((_parts, index) => `await import('./${index}.js')`).join('\n'))
  await run(process.execPath, ['--import', 'tsx', join(project, 'all.js')], root)

  const hops = sink.reports().map(({ handler, msg_id, outcome }) => `${handler} ${msg_id} ${outcome}`)
  expect(hops).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^faber \S+\.0 OK \(delivered\)/),
      expect.stringMatching(/^mediator \S+\.0 OK \(delivered\)/),
      'alice v2.0 OK (delivered)',
      'alice v2 OK (handled)',
      'acme ping-0001.0 OK (delivered)',
      'acme ping-0001.1 OK (handled)',
      'acme request-0002.0 OK (offered out of band)',
      'acme undefined OK (record is done)',
    ]),
  )
})
