"""The backtest of a case folder and the imbalance study of a store, and their pages."""
