"""The programme: a finished plan, divided into jobs and ranked by what each saves for its cost.

Start reading at `draw_up` in programme.py. docs/programme.md has the rules, all of which are ours.

Words:

- A *job* is what one crew builds in one visit. Where that would be longer than `MAX_JOB`, each of its *lots* is a job.
  The package `engine.jobs` is something else: it runs the algorithms.
- A *snapshot* is the network with some jobs built, and the rest of it as it is today.
- A *strand* is a length of a line that is all alike in every snapshot, with nothing on it and no fork.
- A *district* is a set of lines whose figures depend on no cable but their own. Each is judged alone.
- A *portion* is what one job does in one district. Most jobs have only one.

Modules:

- programme.py: the entry point, and the finished programme.
- grouping.py: which rows, devices and structures of the plan form each job.
- strands.py: the planned network, shortened to its strands and divided into districts.
- terms.py: the risks from direct flashes and structures, as terms that a job switches on or off.
- standbys.py: what standby ways spare their lines of those risks.
- snapshots.py: the customer-hours, damages and failing lines of many snapshots at once.
- portions.py: how what several jobs save together is divided among them.
- ranking.py: the order of the jobs, and what each saves after those before it.
"""
