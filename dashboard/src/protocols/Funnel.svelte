<script lang="ts">
  import { sum } from 'd3-array'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import type { ProtocolFunnel } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Badge from '../ui/Badge.svelte'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import { statuses, statusLabels } from '../ui/status.ts'

  const { funnel }: { funnel: ProtocolFunnel } = $props()
  let shown = $state(20)
  const protocol = $derived(`${funnel.name}/${funnel.version}`)
  const hasRequired = $derived(funnel.steps.some(({ optional }) => !optional))

  interface Ending {
    tone: Status
    label: string
    count: number
    filter: { status?: Status; result?: string }
  }

  /** The statuses that some thread has, with the declined apart from the rest of `ok`. */
  function endings(counts: Record<Status, number>, declined: number): Ending[] {
    const all = statuses.map((status): Ending => {
      const isSplit = status === 'ok' && declined > 0
      const count = counts[status] - (isSplit ? declined : 0)
      return {
        tone: status,
        label: statusLabels[status],
        count,
        filter: { status, ...(isSplit && { result: 'completed' }) },
      }
    })
    all.push({ tone: 'unconfirmed', label: 'Declined', count: declined, filter: { result: 'declined' } })
    return all
      .filter(({ count }) => count > 0)
      .map((one) => ({ ...one, label: `${formatCount(one.count)} ${one.label}` }))
  }
</script>

<section class="card">
  <header>
    <h2 class="clip"><ProtocolName protocol={funnel} /></h2>
    <a class="link" href={windowHref('/', { protocol })}>{counted(funnel.threads, 'thread')}</a>
    <span class="muted">
      {formatShare(funnel.statuses.ok - funnel.declined, funnel.threads)} OK{#if funnel.duration}, usually in {formatDuration(
          funnel.duration.p50Ms,
        )}{/if}
    </span>
    <span class="row wrap push small statuses">
      {#each endings(funnel.statuses, funnel.declined) as { tone, label, filter } (label)}
        <a href={windowHref('/', { protocol, ...filter })}><Badge {tone} {label} /></a>
      {/each}
    </span>
  </header>
  <table aria-label="Steps of {protocol}">
    <thead>
      <tr>
        <th class="step">Step</th>
        <th>Threads that reach it</th>
        <th class="stopped">Got no further</th>
        <th class="number">Time p50</th>
        <th class="number">p95</th>
      </tr>
    </thead>
    <tbody>
      {#each funnel.steps.slice(0, shown) as { name, optional, threads, last, declined, time } (name)}
        {@const ended = endings(last, declined).toReversed()}
        <tr>
          <td class="step">
            <div class="row">
              <a
                class="clip"
                href={windowHref('/', { protocol, stoppedAt: name })}
                title="The threads that stopped at {name}"
              >
                <strong>{name}</strong>
              </a>{#if optional && hasRequired}<span class="muted optional"> optional </span>{/if}
            </div>
          </td>
          <td class="reach">
            <div class="row">
              <span class="number count">{formatCount(threads)}</span>
              <span class="track">
                <i style:width="{(100 * Math.max(0, threads - sum(ended, ({ count }) => count))) / funnel.threads}%"
                ></i>
                {#each ended as { tone, label, count } (label)}
                  <i data-tone={tone} style:width="{(100 * count) / funnel.threads}%"></i>
                {/each}
              </span>
              <span class="number muted count">{formatShare(threads, funnel.threads)}</span>
            </div>
          </td>
          <td class="stopped">
            <div class="row wrap small statuses">
              {#each ended as { tone, label, filter } (label)}
                <a href={windowHref('/', { protocol, stoppedAt: name, ...filter })}><Badge {tone} {label} /></a>
              {/each}
            </div>
          </td>
          <td class="number p50">{formatDuration(time?.p50Ms)}</td>
          <td class="number p95 muted">{formatDuration(time?.p95Ms)}</td>
        </tr>
      {/each}
    </tbody>
  </table>
  {#if funnel.steps.length > shown}
    <footer>
      <button class="link" onclick={() => (shown += 100)}>{counted(funnel.steps.length - shown, 'more step')}</button>
    </footer>
  {/if}
</section>

<style>
  .statuses {
    gap: 2px 14px;
  }

  th.step {
    width: 240px;
  }

  .optional {
    flex: none;
    font-size: 11px;
  }

  th.stopped {
    width: 22%;
  }

  .stopped {
    padding-left: 24px;
  }

  th.number {
    width: 96px;
  }

  .count {
    min-width: 40px;
    text-align: right;
  }

  .count:first-child {
    min-width: 56px;
    text-align: left;
  }

  .track {
    display: flex;
    flex: 1;
    height: 14px;
    overflow: hidden;
    border-radius: 3px;
    background: var(--sunken);
  }

  i {
    background: var(--volume);
  }

  i[data-tone] {
    min-width: 2px;
    background: var(--fill);
  }

  @media (width < 860px) {
    header .statuses {
      width: 100%;
    }

    thead {
      display: none;
    }

    tr {
      display: grid;
      grid-template-areas: 'step p50 p95' 'reach reach reach' 'stopped stopped stopped';
      grid-template-columns: minmax(0, 1fr) auto auto;
      gap: 4px 12px;
      padding: 10px 16px;
    }

    tr:first-child {
      border: 0;
    }

    tr td:nth-child(n) {
      padding: 0;
    }

    .reach {
      grid-area: reach;
    }

    .stopped {
      grid-area: stopped;
    }

    .p50::before {
      content: 'p50 ';
    }

    .p95::before {
      content: 'p95 ';
    }
  }
</style>
