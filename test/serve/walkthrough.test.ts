import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'

// In the page, an `sh` block is a command, and a `text` block is all that the command before it prints.
// A name after the language, as in "sh webhook", marks a program that keeps running, and the next lines that it prints.
const BLOCK = /^```(\S*) ?(.*)\n([^]*?)\n```$/gm

const root = fileURLToPath(new URL('../..', import.meta.url))

interface Terminal {
  /** What it has printed that no block has matched yet. */
  unread: string
  closed: Promise<unknown[]>
}

function run(commands: string, env: NodeJS.ProcessEnv): Terminal {
  // In a process group of its own, since npm's children outlive npm.
  const shell = spawn('bash', ['-ec', commands], { cwd: root, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  const terminal = { unread: '', closed: once(shell, 'close') }
  for (const stream of [shell.stdout, shell.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (terminal.unread += text))
  }
  onTestFinished(async () => {
    if (shell.exitCode === null) process.kill(-shell.pid!, 'SIGKILL')
    await terminal.closed
  })
  return terminal
}

/** `…` stands for any text within a line. */
function patternOf(output: string): string {
  return output.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.+')
}

it('prints what the walk-through says, for the commands that it gives', async () => {
  // The page's commands run with npm offline, where they could install nothing.
  execFileSync(process.execPath, ['scripts/setup.js', '--build'], { cwd: root })
  const folder = temporaryFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const [port, webhookPort] = [String(await freePort()), String(await freePort())]
  const env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    TMPDIR: folder,
    DIDTRACE_PORT: port,
    DIDTRACE_URL: `http://127.0.0.1:${port}`,
    npm_config_cache: join(folder, 'npm'),
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
  }
  const page = readFileSync(join(root, 'docs/walkthrough.md'), 'utf8')
  const blocks = [...page.replace(/\b970[01]\b/g, (usual) => (usual === '9700' ? port : webhookPort)).matchAll(BLOCK)]

  const terminals = new Map<string, Terminal>()
  for (const [, language, name = '', text = ''] of blocks) {
    if (language === 'sh') {
      const terminal = run(text, env)
      terminals.set(name, terminal)
      if (!name) expect(await terminal.closed, terminal.unread).toEqual([0, null])
      continue
    }
    expect(language).toBe('text')
    const terminal = terminals.get(name)!
    const pattern = name ? new RegExp(`^${patternOf(text)}\n`, 'm') : new RegExp(`^${patternOf(text)}\n*$`)
    await expect.poll(() => terminal.unread).toMatch(pattern)
    terminal.unread = terminal.unread.replace(pattern, '')
  }

  expect([...terminals.keys()]).toEqual(['collector', 'webhook', ''])
  expect(terminals.get('webhook')?.unread, 'alerts that the page does not show').toBe('')
})
