{format: 1, role: coordinator, listen: 'tcp://127.0.0.1:5555', daily_at: '13:00', join_seconds: 60, round_seconds: 30,
  method: dual, gap: 0.001, time_limit: 1800}
