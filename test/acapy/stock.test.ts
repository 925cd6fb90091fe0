import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { listAll } from '../support/reading.ts'
import { startAgents, stopAll, type Agent } from './agent.ts'
import { connect, converse, declineOffer, mediate, type Exchange } from './exchanges.ts'
import { expectSuccess, routeOf, SET_UP_LIMIT_MS, threadWhere } from './threads.ts'

interface Run {
  collector: Collector
  agents: Record<'faber' | 'alice' | 'mediator', Agent>
  direct: Exchange[]
  mediated: Exchange[]
  declined: Exchange
}

const running: { stop(): Promise<void> }[] = []
const runs = {} as Record<'live' | 'imported', Run>

/** An agent has one trace target, so the same script is played by two sets of agents. */
async function play(target: 'collector' | 'log'): Promise<Run> {
  const collector = await startCollector()
  running.push(collector)
  const flags = ['--trace', '--trace-target', target === 'log' ? 'log' : `${collector.url}/`]
  const agents = await startAgents({
    faber: { flags },
    alice: { flags },
    mediator: { flags: [...flags, '--open-mediation'] },
  })
  running.push(...Object.values(agents))
  const { faber, alice, mediator } = agents
  return {
    collector,
    agents,
    direct: await converse(faber, alice),
    mediated: await converse(faber, alice, await mediate(mediator, alice)),
    declined: await declineOffer((await connect(faber, alice)).inviter),
  }
}

async function importLogs({ collector, agents }: Run): Promise<void> {
  const files = Object.values(agents).map((agent) => agent.logFile)
  expect(await runCommand(['import', '--url', collector.url, ...files])).toMatchObject({ code: 0 })
  await collector.settle()
}

beforeAll(async () => {
  ;[runs.live, runs.imported] = await Promise.all([play('collector'), play('log')])
  // The run's last report is written after the admin API has told of it.
  const lastReport = /problem-report.*Dispatcher.handle_message.END/
  await vi.waitFor(() => expect(runs.imported.agents.faber.output()).toMatch(lastReport), 30_000)
  await importLogs(runs.imported)
}, SET_UP_LIMIT_MS)

afterAll(() => stopAll(running))

describe.each(['live', 'imported'] as const)('unmodified ACA-Py agents, %s', (how) => {
  test('connect, ping, chat, issue and prove as their admin API tells it, with no finding', async () => {
    const { collector, direct } = runs[how]
    for (const exchange of direct) await expectSuccess(collector, exchange)
  })

  test('do the same through a stock mediator, which shows only as the endpoint', async () => {
    const { collector, mediated, agents } = runs[how]
    for (const exchange of mediated) {
      for (const { to, hops } of (await expectSuccess(collector, exchange)).messages) {
        expect(hops[0]!.endpoint).toBe((to === 'alice' ? agents.mediator : agents.faber).endpoint)
      }
    }
  })

  test('show a declined offer as a problem report', async () => {
    const { collector, declined } = runs[how]
    await threadWhere(collector, declined.threadId, (thread) => {
      expect(thread.messages).toMatchObject(declined.messages)
      expect(thread).toMatchObject({ status: 'error', findings: [{ kind: 'problem-report', handler: 'alice' }] })
    })
  })

  test('leave no other thread in trouble, and no forward in the list', async () => {
    const { collector, declined } = runs[how]
    await collector.settle()
    const others = (await listAll(collector)).filter((thread) => thread.id !== declined.threadId)
    expect(others.filter((thread) => thread.status !== 'ok' || thread.findings.length > 0)).toEqual([])
    expect(new Set(others.map((thread) => thread.protocol?.name))).toEqual(
      new Set([
        'didexchange',
        'trust_ping',
        'basicmessage',
        'issue-credential',
        'present-proof',
        'coordinate-mediation',
      ]),
    )
  })
})

test('the imported logs give the same threads as the live reports, but for ids and times', async () => {
  async function shapes({ collector }: Run): Promise<string[]> {
    const rows = await listAll(collector)
    const threads = await Promise.all(rows.map(({ id }) => collector.get<Thread>(`/api/threads/${id}`)))
    return threads
      .map(({ protocol, status, reportCount, parties, messages }) =>
        JSON.stringify([protocol, status, reportCount, parties, messages.map((each) => [each.type, routeOf(each)])]),
      )
      .sort()
  }
  await expect.poll(() => shapes(runs.live)).toEqual(await shapes(runs.imported))
})
