<script lang="ts">
  import type { ThreadSummary } from '../../../collector/reconstruct/model/thread.ts'
  import { formatAge, formatDuration } from '../format/quantity.ts'
  import { threadHref } from '../shell/href.ts'
  import { isByOwnTime } from '../shell/time-window.ts'
  import Badge from '../ui/Badge.svelte'
  import { badgeOf } from '../ui/status.ts'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import Route from '../ui/Route.svelte'
  import Time from '../ui/Time.svelte'

  const { threads }: { threads: ThreadSummary[] } = $props()

  function moveWithArrows(event: KeyboardEvent & { currentTarget: Element }): void {
    const row = event.currentTarget.closest('tr')
    const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key]
    if (!next) return
    event.preventDefault()
    next.querySelector('a')?.focus()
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
    <tbody>
      {#each threads as thread (thread.id)}
        {@const [finding] = thread.findings}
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
  </table>
</div>

<style>
  td {
    padding-block: 6px;
  }

  code {
    font-size: 11px;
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
