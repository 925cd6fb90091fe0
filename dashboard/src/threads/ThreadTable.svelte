<script lang="ts">
  import type { Match, ThreadPage } from '../../../collector/threads/read/schemas.ts'
  import { formatAge, formatDuration } from '../format/quantity.ts'
  import { threadHref } from '../shell/href.ts'
  import { isByOwnTime } from '../shell/time-window.ts'
  import Badge from '../ui/Badge.svelte'
  import { badgeOf } from '../ui/status.ts'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import Route from '../ui/Route.svelte'
  import Time from '../ui/Time.svelte'

  const { threads }: { threads: ThreadPage['threads'] } = $props()

  const MATCHED: Record<Match['by'], string> = {
    'thread-id': 'thread id',
    'message-id': 'message id',
    'parent-id': 'parent thread',
    connection: 'connection',
    tag: 'tag',
    'record-or-trace-id': 'record or trace id',
    endpoint: 'endpoint',
    text: 'text',
  }
  /** Exact matches come first, so the two kinds get a heading each where there are both. */
  const groups = $derived(
    [threads.filter(({ match }) => match?.exact), threads.filter(({ match }) => !match?.exact)].filter(
      (rows) => rows.length > 0,
    ),
  )

  function moveWithArrows(event: KeyboardEvent & { currentTarget: Element }): void {
    const links = [...(event.currentTarget.closest('table')?.querySelectorAll('a') ?? [])]
    const at = links.findIndex((link) => link === event.currentTarget)
    const next = { ArrowDown: links[at + 1], ArrowUp: links[at - 1] }[event.key]
    if (!next) return
    event.preventDefault()
    next.focus()
  }
</script>

<div class="card">
  <table aria-label="Threads">
    <thead>
      <tr>
        <th class="status">Status</th>
        <th class="protocol">Protocol and thread</th>
        <th>Route and finding</th>
        <th class="number duration">Duration</th>
        <th class="number time">{isByOwnTime() ? 'Started' : 'First heard'}</th>
      </tr>
    </thead>
    {#each groups as rows, index (index)}
      <tbody>
        {#if groups.length > 1}
          <tr class="group">
            <th colspan="5" scope="rowgroup">{index === 0 ? 'Exact matches' : 'Partial matches'}</th>
          </tr>
        {/if}
        {#each rows as thread (thread.id)}
          {@const {
            findings: [finding],
            match,
          } = thread}
          <tr>
            <td class="status"><Badge {...badgeOf(thread)} /></td>
            <td class="protocol">
              <a class="cover" href={threadHref(thread.id)} onkeydown={moveWithArrows}>
                <strong class="clip"><ProtocolName protocol={thread.protocol} /></strong>
                <code class="clip muted">{thread.id}</code>
              </a>
            </td>
            <td class="route">
              <Route {...thread.route} />
              {#if finding}
                <span class="clip small ink finding" data-tone={thread.status === 'error' ? 'error' : ''}>
                  {finding.text}
                </span>
              {/if}
              {#if match}
                <span class="clip small muted">
                  {match.exact ? 'Matches' : 'Matches part of'}
                  {MATCHED[match.by]} <strong>{match.value}</strong>
                </span>
              {/if}
            </td>
            <td class="number duration">
              {#if thread.status === 'stalled'}
                <span class="ink" data-tone="stalled">stuck {formatAge(thread.lastHeardAt)}</span>
              {:else}
                {formatDuration(thread.durationMs)}
              {/if}
            </td>
            <td class="number time muted"><Time at={isByOwnTime() ? thread.startedAt : thread.firstHeardAt} /></td>
          </tr>
        {/each}
      </tbody>
    {/each}
  </table>
</div>

<style>
  td {
    padding-block: 6px;
  }

  code {
    font-size: 11px;
  }

  .group {
    background: var(--sunken);
  }

  th.status {
    width: 136px;
  }

  th.protocol {
    width: 272px;
  }

  th.duration {
    width: 132px;
  }

  th.time {
    width: 164px;
  }

  @media (width < 960px) {
    thead {
      display: none;
    }

    tr {
      display: grid;
      grid-template-columns: minmax(0, 1fr) auto;
      grid-template-areas: 'protocol status' 'route route' 'time duration';
      gap: 4px 12px;
      padding: 10px 14px;
    }

    .group th {
      padding: 0;
    }

    tr:first-child {
      border: 0;
    }

    tr td:nth-child(n) {
      padding: 0;
    }

    .status {
      grid-area: status;
      text-align: right;
    }

    .protocol {
      grid-area: protocol;
    }

    .route {
      grid-area: route;
    }

    .duration {
      grid-area: duration;
      font-size: var(--small);
    }

    td.time {
      grid-area: time;
      font-size: var(--small);
      text-align: left;
    }

    .finding {
      display: -webkit-box;
      -webkit-box-orient: vertical;
      -webkit-line-clamp: 2;
      line-clamp: 2;
      white-space: normal;
    }
  }
</style>
