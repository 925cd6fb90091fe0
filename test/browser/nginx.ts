import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { delimiter, join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { temporaryFolder } from '../support/collector.ts'
import { needs } from '../support/needs.ts'

function findNginx(): string {
  // The first is where scripts/test-programs.sh unpacks it.
  const folders = ['.cache/nginx/usr/sbin', ...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  const found = folders.map((folder) => resolve(folder, 'nginx')).find((path) => existsSync(path))
  if (found) return found
  throw new Error('nginx was not found. Install it (Debian: apt-get install nginx; macOS: brew install nginx).')
}

await needs(findNginx)

export interface Nginx {
  origin: string
  stop(): Promise<void>
}

/** Starts nginx on loopback with the very lines that the manual gives: for a sign-in proxy, if there is one. */
export async function startNginx(port: number, collectorUrl: string, signInUrl?: string): Promise<Nginx> {
  const manual = signInUrl ? 'docs/access.md' : 'docs/deployment.md'
  const documented = /```nginx\n(.*)\n([^`]+)```/.exec(readFileSync(manual, 'utf8'))
  if (!documented) throw new Error(`${manual} has no configuration for nginx.`)
  const [, inHttp, inServer = ''] = documented
  const folder = temporaryFolder()
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  )
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporaryPaths.join(' ')}
      ${inHttp}
      server {
        listen 127.0.0.1:${port};
        ${inServer.replaceAll('http://127.0.0.1:9700', collectorUrl).replace('http://127.0.0.1:4180', signInUrl ?? '')}
      }
    }`,
  )
  const child = spawn(findNginx(), ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: 'ignore' })
  const closed = once(child, 'close')
  // It writes this file once it listens.
  while (!existsSync(join(folder, 'nginx.pid'))) {
    if (child.exitCode !== null) throw new Error(`nginx did not start:\n${readFileSync(join(folder, 'error.log'))}`)
    await sleep(20)
  }
  return {
    origin: `http://127.0.0.1:${port}`,
    async stop() {
      child.kill()
      await closed
      rmSync(folder, { recursive: true })
    },
  }
}
