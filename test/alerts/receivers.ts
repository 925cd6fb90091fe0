import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { createServer, type IncomingHttpHeaders } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import PostalMime, { type Email } from 'postal-mime'
import { SMTPServer } from 'smtp-server'
import type { Notification } from '../../collector/features/alerts/model/notification.ts'
import { temporaryFolder } from '../support/collector.ts'
import { alertmanager, alertmanagerCommand, needs } from '../support/needs.ts'

export interface Posted {
  path: string
  headers: IncomingHttpHeaders
  body: string
  status: number | 'none'
}

export interface Hook {
  url: string
  requests: Posted[]
  /** The status for a request; 200 by default. */
  answer: (request: Omit<Posted, 'status'>) => Posted['status']
  answerHeaders: Record<string, string>
  /** The request's path by default, which must never be quoted. */
  answerBody?: string
  /** The notifications that it took, about one handler or all. */
  taken(handler?: string): Notification[]
  stop(): Promise<void>
}

export async function startHook(port = 0): Promise<Hook> {
  const server = createServer(async (request, response) => {
    const posted = { path: request.url ?? '', headers: request.headers, body: await text(request) }
    const status = hook.answer(posted)
    hook.requests.push({ ...posted, status })
    if (status !== 'none') response.writeHead(status, hook.answerHeaders).end(hook.answerBody ?? posted.path)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const hook: Hook = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    answer: () => 200,
    answerHeaders: {},
    taken: (handler) =>
      hook.requests
        .filter(({ status }) => status === 200)
        .map(({ body }) => JSON.parse(body) as Notification)
        .filter(({ alert }) => handler === undefined || alert.handler === handler),
    async stop() {
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
  return hook
}

export interface Mailbox {
  /** With no user or password. */
  url: string
  mails: (Email & { recipients: string[]; user: string | undefined })[]
  logins: number
  /** How long it takes to say that it has a mail. */
  acceptAfterMs: number
  /** The name with which the last client greeted it. */
  greeting?: string
  /** The reply code with which to refuse a sender or a recipient. */
  refusals: Record<string, number>
  stop(): Promise<void>
}

/** An SMTP server. With a password, it takes mail only from those who know it, or have it as their access token. */
export async function startMailbox(password?: string): Promise<Mailbox> {
  const check = ({ address }: { address: string }, _: unknown, done: (error?: Error) => void): void => {
    const responseCode = mailbox.refusals[address]
    done(responseCode ? Object.assign(new Error('s3cret words'), { responseCode }) : undefined)
  }
  const server = new SMTPServer({
    authOptional: !password,
    allowInsecureAuth: true,
    authMethods: ['PLAIN', 'LOGIN', 'XOAUTH2'],
    disableReverseLookup: true,
    disabledCommands: ['STARTTLS'],
    closeTimeout: 100,
    onAuth(auth, _, done) {
      mailbox.logins++
      if ((auth.password ?? auth.accessToken) === password) done(null, { user: auth.username })
      else done(new Error(`Not ${auth.password}`))
    },
    onMailFrom: check,
    onRcptTo: check,
    async onData(stream, { envelope, user, hostNameAppearsAs }, done) {
      mailbox.greeting = hostNameAppearsAs
      const mail = await PostalMime.parse(await text(stream))
      mailbox.mails.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address), user })
      setTimeout(done, mailbox.acceptAfterMs)
    },
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.server.address() as AddressInfo
  const mailbox: Mailbox = {
    url: `smtp://127.0.0.1:${port}`,
    mails: [],
    logins: 0,
    acceptAfterMs: 0,
    refusals: {},
    stop: () => new Promise((resolve) => server.close(resolve)),
  }
  return mailbox
}

export interface Alertmanager {
  url: string
  active(): Promise<{ labels: Record<string, string>; annotations: Record<string, string>; generatorURL: string }[]>
  stop(): Promise<void>
}

/** A real Alertmanager: Debian's `prometheus-alertmanager`, or the program that `DIDTRACE_TEST_ALERTMANAGER` names. */
export async function startAlertmanager(): Promise<Alertmanager> {
  await needs(alertmanager)
  const folder = temporaryFolder()
  const config = join(folder, 'alertmanager.yml')
  writeFileSync(config, 'route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n')
  const flags = [
    `--config.file=${config}`,
    `--storage.path=${folder}`,
    '--web.listen-address=127.0.0.1:0',
    '--cluster.listen-address=',
  ]
  const child = spawn(alertmanagerCommand, flags)
  let output = ''
  const url = await new Promise<string>((resolve, reject) => {
    child.on('error', reject)
    child.on('close', () => reject(new Error(`Alertmanager did not start:\n${output}`)))
    child.stderr.on('data', (chunk: Buffer) => {
      const address = /address=(127\.0\.0\.1:[1-9]\d*)\s/.exec((output += chunk.toString()))?.[1]
      if (address) resolve(`http://${address}`)
    })
  })
  return {
    url,
    active: async () => (await fetch(`${url}/api/v2/alerts`)).json(),
    async stop() {
      child.kill('SIGKILL')
      await once(child, 'close')
      rmSync(folder, { recursive: true })
    },
  }
}
