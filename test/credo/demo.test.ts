import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, it, onTestFinished } from 'vitest'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { temporaryFolder } from '../support/collector.ts'

const PATIENCE = { timeout: 200_000, interval: 500 }

it(
  'shows its faults, QR proofs, mediators and tags, keeps out of the user’s data, and stops on Ctrl-C',
  { timeout: 300_000 },
  async () => {
    const home = temporaryFolder()
    const env = { ...process.env, TMPDIR: home, DIDTRACE_DATA: join(home, 'didtrace-real') }
    const flags = ['--port', '0', '--stall-after', '2s', '--ingest-token', 'write-only', '--log-level', 'warn']
    const cwd = fileURLToPath(new URL('../..', import.meta.url))
    const demo = spawn(process.execPath, ['--import', 'tsx', 'demo/main.ts', ...flags], { cwd, env, detached: true })
    const ended = once(demo, 'close')
    // A terminal signals the whole group.
    const signal = (name: string): void => void (demo.exitCode === null && process.kill(-demo.pid!, name))
    onTestFinished(async () => {
      signal('SIGKILL')
      await ended
      rmSync(home, { recursive: true, force: true })
    })
    let output = ''
    for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk))
    await expect.poll(() => output, PATIENCE).toContain('Dashboard: ')
    const url = /Dashboard: (\S+)/.exec(output)![1]

    const get = async <Body>(path: string): Promise<Body> => (await fetch(url + path)).json()

    async function seen(): Promise<string[]> {
      const { threads } = await get<{ threads: Thread[] }>('/api/threads?limit=200')
      return threads.map(({ protocol, status, findings: [first] }) =>
        [protocol?.name, status, first?.kind, first?.handler].filter(Boolean).join(' '),
      )
    }
    await expect
      .poll(seen, PATIENCE)
      .toEqual(
        expect.arrayContaining([
          'didexchange ok',
          'issue-credential ok',
          'present-proof ok',
          'issue-credential stalled unfinished wallet-mediator',
          'issue-credential stalled awaiting-reply bob-wallet',
          'issue-credential error handler-error faber-issuer',
          'present-proof ok problem-report bob-wallet',
          'present-proof error handler-error acme-verifier',
          'issue-credential ok clock-skew carol-wallet',
        ]),
      )

    async function qrProofs(): Promise<string[]> {
      const { threads } = await get<{ threads: Thread[] }>('/api/threads?limit=200&protocol=present-proof')
      const whole = await Promise.all(threads.map(({ id }) => get<Thread>(`/api/threads/${id}`)))
      return whole
        .filter(({ messages: [first] }) => first?.hops[0]?.reports[0]?.text === 'OK (offered out of band)')
        .map(({ status, handlers, findings }) => {
          const faults = findings.filter(({ severity }) => severity === 'fault')
          return `${status}, ${faults.length} faults, from ${handlers.filter((name) => !name.endsWith('mediator'))}`
        })
    }
    await expect
      .poll(qrProofs, PATIENCE)
      .toEqual(
        expect.arrayContaining(['ok, 0 faults, from acme-verifier', 'unconfirmed, 0 faults, from acme-verifier']),
      )

    for (const query of [
      'status=ok&protocol=issue-credential&endpoint=http://relay.example',
      'q=HELP-12',
      'tenant=faber&release=1.0.0&tag=user=471',
      'tenant=acme&result=declined',
    ]) {
      const found = async (): Promise<Thread[]> => (await get<{ threads: Thread[] }>(`/api/threads?${query}`)).threads
      await expect.poll(found, PATIENCE).not.toEqual([])
    }

    signal('SIGINT')
    expect(await ended).toEqual([0, null])
    expect(output).not.toMatch(/The demo's .* failed/)
    expect(readdirSync(home).filter((name) => name.startsWith('didtrace'))).toEqual([])
  },
)
