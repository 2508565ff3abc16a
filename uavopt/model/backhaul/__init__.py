"""The model's last question: does every UAV reach the network?"""
