format: 1
role: member
id: roof
parent: {address: 'tcp://127.0.0.1:5555', key: 31600b4a90e50db2a218760f02054d48d914be1eee7cac276d4f48d4e463e715}
daily_at: '13:00'
patience_seconds: 180
solver: highs
