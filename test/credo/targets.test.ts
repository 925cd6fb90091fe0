import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { createTransport } from 'nodemailer'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { Tracer } from '../../agent-plugin/node/src/index.ts'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { findChromium, launchChromium } from '../../scripts/chromium.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { needs } from '../support/needs.ts'
import { startSink } from './sink.ts'

const TOKEN = 'write-only'
const type = 'https://didcomm.org/basicmessage/1.0/message'
let collector: Collector

beforeAll(async () => void (collector = await startCollector({ args: ['--smtp-port', '0', '--ingest-token', TOKEN] })))
afterAll(() => collector.stop())

async function hopsOf(id: string): Promise<string[]> {
  const { messages } = await collector.get<Thread>(`/api/threads/${id}`)
  return messages.flatMap(({ hops }) => hops.map(({ handler, reports }) => `${handler} ${reports.at(-1)?.text}`))
}

it('shows a report that was mailed through real SMTP in its thread', async () => {
  const port = Number(/smtpPort\D+(\d+)/.exec(collector.output())?.[1])
  const mail = createTransport({ host: '127.0.0.1', port, ignoreTLS: true }, { from: 'alice@example.org' })
  const mailbox = `mailto:reports+${TOKEN}@traces.example.org`
  const faber = new Tracer({ handler: 'faber', target: collector.url, token: TOKEN, publicTarget: mailbox })
  const alice = new Tracer({ handler: 'alice', allow: [mailbox], mail, timeoutMs: 30_000 })

  const message = faber.decorate({ '@id': 'mailed-0001', '@type': type })
  faber.sending(message).ok()
  alice.receiving(message).fail(new Error('Größe überschritten'))
  await expect.poll(() => hopsOf('mailed-0001')).toEqual(['faber OK (delivered)', 'alice ERR (Größe überschritten)'])
})

it('reports from a page of another origin, in a real browser', async () => {
  await needs(findChromium)
  const entryPoints = [fileURLToPath(new URL('../../agent-plugin/node/src/index.ts', import.meta.url))]
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'didtrace', write: false })
  const site = await startSink()
  site.answer = (response) => void response.setHeader('content-type', 'text/html').end('<title>Wallet</title>')
  const browser = await launchChromium()
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  await page.goto(site.url)
  await page.addScriptTag({ content: outputFiles[0]!.text })

  const options = { handler: 'web-wallet', target: collector.url, token: TOKEN, decorate: 'all', sampleRate: 0.999 }
  await page.evaluate(
    `new didtrace.Tracer(${JSON.stringify(options)}).sending({ '@id': 'web-0001', '@type': '${type}' }).ok()`,
  )
  await expect.poll(() => hopsOf('web-0001')).toEqual(['web-wallet OK (delivered)'])
})
