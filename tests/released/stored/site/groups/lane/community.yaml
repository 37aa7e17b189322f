format: 1
time: {start: '2024-04-17T10:00', timezone: Europe/Rome, steps: '6'}
groups:
- {import_limit_kw: 2.9, id: lane}
