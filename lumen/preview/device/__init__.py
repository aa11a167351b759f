"""The picture of a board, made from its lights' roles and positions. Every view draws this one layout."""
